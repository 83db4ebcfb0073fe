<?xml version="1.0" encoding="UTF-8"?>
<serviceDescription>
  <id>signatures.sign</id>
  <transportId>plugbay.signatures</transportId>
  <effect>write</effect>
  <name>Sign a form</name>
  <description>Signs an XFDL form as one of its signature buttons says, and gives it back with the new signature.</description>
  <inbound>
    <parameters>
      <parameter>
        <id>form</id>
        <name>Form</name>
        <description>The whole XFDL form, as text.</description>
        <mandatory>true</mandatory>
      </parameter>
      <parameter>
        <id>button</id>
        <name>Button</name>
        <description>The signature button, such as PAGE1.signButton.</description>
        <mandatory>true</mandatory>
      </parameter>
      <parameter>
        <id>accepted</id>
        <name>Accepted</name>
        <description>Whether the signer accepted. ClickWrap, HMAC-ClickWrap and signaturePad need true.</description>
        <type>BOOLEAN</type>
      </parameter>
      <parameter>
        <id>echo</id>
        <name>Echo</name>
        <description>The phrase that the signer retyped, if the signformat has an echoText.</description>
      </parameter>
      <parameter>
        <id>answers</id>
        <name>Answers</name>
        <description>The signer's answers to the dialog's questions. Secret ones are not stored.</description>
        <type>LIST</type>
        <parameters>
          <parameter>
            <id>number</id>
            <name>Question</name>
            <description>Its number, 1 to 5.</description>
            <type>INTEGER</type>
            <mandatory>true</mandatory>
          </parameter>
          <parameter>
            <id>text</id>
            <name>Answer</name>
            <description>What the signer typed.</description>
            <secret>true</secret>
          </parameter>
        </parameters>
      </parameter>
      <parameter>
        <id>strokes</id>
        <name>Strokes</name>
        <description>For signaturePad: the points of the handwriting, in the order drawn.</description>
        <type>LIST</type>
        <advanced>true</advanced>
        <parameters>
          <parameter>
            <id>stroke</id>
            <name>Stroke</name>
            <description>The number of the line that the point is on.</description>
            <type>INTEGER</type>
            <mandatory>true</mandatory>
          </parameter>
          <parameter>
            <id>x</id>
            <name>X</name>
            <description>Distance from the left.</description>
            <type>DOUBLE</type>
            <mandatory>true</mandatory>
          </parameter>
          <parameter>
            <id>y</id>
            <name>Y</name>
            <description>Distance from the top.</description>
            <type>DOUBLE</type>
            <mandatory>true</mandatory>
          </parameter>
          <parameter>
            <id>t</id>
            <name>Time</name>
            <description>When it was drawn, in milliseconds.</description>
            <type>DOUBLE</type>
            <mandatory>true</mandatory>
          </parameter>
        </parameters>
      </parameter>
    </parameters>
  </inbound>
  <outbound>
    <parameters>
      <parameter>
        <id>form</id>
        <name>Form</name>
        <description>The signed form.</description>
      </parameter>
      <parameter>
        <id>warnings</id>
        <name>Warnings</name>
        <description>A weak hash, a skipped layout test, or earlier signatures that this one breaks. Empty if there is none.</description>
      </parameter>
    </parameters>
  </outbound>
</serviceDescription>
