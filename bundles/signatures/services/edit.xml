<?xml version="1.0" encoding="UTF-8"?>
<serviceDescription>
  <id>signatures.edit</id>
  <transportId>plugbay.signatures</transportId>
  <effect>read</effect>
  <name>Edit a signed form</name>
  <description>Sets one option of an XFDL form, unless a signature locks it.</description>
  <inbound>
    <parameters>
      <parameter>
        <id>form</id>
        <name>Form</name>
        <description>The whole XFDL form, as text.</description>
        <mandatory>true</mandatory>
      </parameter>
      <parameter>
        <id>option</id>
        <name>Option</name>
        <description>Page, item and option, such as PAGE1.remarks.value. A missing option is added.</description>
        <mandatory>true</mandatory>
      </parameter>
      <parameter>
        <id>value</id>
        <name>Value</name>
        <description>The option's new text.</description>
      </parameter>
    </parameters>
  </inbound>
  <outbound>
    <parameters>
      <parameter>
        <id>form</id>
        <name>Form</name>
        <description>The changed form.</description>
      </parameter>
    </parameters>
  </outbound>
</serviceDescription>
