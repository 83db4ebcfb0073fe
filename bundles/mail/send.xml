<?xml version="1.0" encoding="UTF-8"?>
<serviceDescription>
  <id>mail_send</id>
  <transportId>MailServiceTransport</transportId>
  <name>Send mail</name>
  <description>Sends a message. It needs a recipient, and text or HTML.</description>
  <effect>write</effect>
  <adminOnly>true</adminOnly>
  <inbound>
    <parameters>
      <parameter>
        <id>to</id>
        <name>To</name>
        <description>Addresses, with commas between</description>
        <example>ada@example.org</example>
      </parameter>
      <parameter>
        <id>cc</id>
        <name>Cc</name>
      </parameter>
      <parameter>
        <id>bcc</id>
        <name>Bcc</name>
      </parameter>
      <parameter>
        <id>replyTo</id>
        <name>Reply to</name>
        <advanced>true</advanced>
      </parameter>
      <parameter>
        <id>subject</id>
        <name>Subject</name>
      </parameter>
      <parameter>
        <id>text</id>
        <name>Text</name>
      </parameter>
      <parameter>
        <id>html</id>
        <name>HTML</name>
        <advanced>true</advanced>
      </parameter>
      <parameter>
        <id>attachments</id>
        <name>Attachments</name>
        <parameters>
          <parameter>
            <id>name</id>
            <name>File name</name>
            <mandatory>true</mandatory>
          </parameter>
          <parameter>
            <id>content</id>
            <name>Content</name>
            <type>BINARY</type>
          </parameter>
          <parameter>
            <id>mediaType</id>
            <name>Media type</name>
            <description>By the file name, unless given</description>
          </parameter>
        </parameters>
      </parameter>
    </parameters>
    <serviceMapping>
      <constants>
        <constant>
          <id>connection</id>
          <value>mail</value>
        </constant>
      </constants>
      <mapping>
        <mapping source="constant:connection" target="transport:connection"/>
        <mapping source="parameter:to" target="transport:to"/>
        <mapping source="parameter:cc" target="transport:cc"/>
        <mapping source="parameter:bcc" target="transport:bcc"/>
        <mapping source="parameter:replyTo" target="transport:replyTo"/>
        <mapping source="parameter:subject" target="transport:subject"/>
        <mapping source="parameter:text" target="transport:text"/>
        <mapping source="parameter:html" target="transport:html"/>
        <mapping source="parameter:attachments" target="transport:attachments"/>
      </mapping>
    </serviceMapping>
  </inbound>
  <outbound>
    <parameters>
      <parameter>
        <id>messageId</id>
        <name>Message id</name>
      </parameter>
      <parameter>
        <id>rejected</id>
        <name>Rejected</name>
        <description>The recipients whom the server refused</description>
        <parameters>
          <parameter>
            <id>address</id>
            <name>Address</name>
          </parameter>
        </parameters>
      </parameter>
    </parameters>
  </outbound>
</serviceDescription>
