<?xml version="1.0" encoding="UTF-8"?>
<serviceDescription>
  <id>signatures.describe</id>
  <transportId>plugbay.signatures</transportId>
  <effect>read</effect>
  <name>Describe a signformat</name>
  <description>Checks an XFDL signformat and lists its parameters with their defaults: all that a page needs to draw the signing dialog.</description>
  <inbound>
    <parameters>
      <parameter>
        <id>signformat</id>
        <name>Signformat</name>
        <description>Such as application/vnd.xfdl; engine="ClickWrap"; echoText="I agree".</description>
        <mandatory>true</mandatory>
      </parameter>
    </parameters>
  </inbound>
  <outbound>
    <parameters>
      <parameter>
        <id>engine</id>
        <name>Engine</name>
        <description>The engine that would sign.</description>
      </parameter>
      <parameter>
        <id>parameters</id>
        <name>Parameters</name>
        <description>Those given, and the defaults of the others.</description>
        <type>LIST</type>
        <parameters>
          <parameter>
            <id>name</id>
            <name>Name</name>
            <description>As XFDL spells it.</description>
          </parameter>
          <parameter>
            <id>value</id>
            <name>Value</name>
            <description>Without quotes.</description>
          </parameter>
        </parameters>
      </parameter>
    </parameters>
  </outbound>
</serviceDescription>
