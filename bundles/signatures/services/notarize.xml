<?xml version="1.0" encoding="UTF-8"?>
<serviceDescription>
  <id>signatures.notarize</id>
  <transportId>plugbay.signatures</transportId>
  <effect>write</effect>
  <name>Notarize a signature</name>
  <description>Checks an HMAC-ClickWrap signature against the secret that the server holds, and adds the server's certificate signature, so that it verifies without the secret. For configured notaries only.</description>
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
        <description>The form with the signature notarized.</description>
      </parameter>
    </parameters>
  </outbound>
</serviceDescription>
