<?xml version="1.0" encoding="UTF-8"?>
<serviceDescription>
  <id>signatures.delete</id>
  <transportId>plugbay.signatures</transportId>
  <effect>read</effect>
  <name>Delete a signature</name>
  <description>Removes a signature, unless it forbids that or another signature covers it.</description>
  <inbound>
    <parameters>
      <parameter>
        <id>form</id>
        <name>Form</name>
        <description>The whole XFDL form, as text.</description>
        <mandatory>true</mandatory>
      </parameter>
      <parameter>
        <id>signature</id>
        <name>Signature</name>
        <description>The signature item or its button, such as PAGE1.mySignature. The page may be left out if the sid is unique.</description>
        <mandatory>true</mandatory>
      </parameter>
    </parameters>
  </inbound>
  <outbound>
    <parameters>
      <parameter>
        <id>form</id>
        <name>Form</name>
        <description>The form without the signature.</description>
      </parameter>
    </parameters>
  </outbound>
</serviceDescription>
