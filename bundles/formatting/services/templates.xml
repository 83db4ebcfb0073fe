<?xml version="1.0" encoding="UTF-8"?>
<serviceDescription>
  <id>format.templates</id>
  <transportId>plugbay.formatting.templates</transportId>
  <effect>read</effect>
  <name>List mask templates</name>
  <description>Lists the ready-made masks. A 100Custom.xml in the extensions folder replaces them.</description>
  <outbound>
    <parameters>
      <parameter>
        <id>templates</id>
        <name>Templates</name>
        <description>The masks on offer.</description>
        <type>LIST</type>
        <parameters>
          <parameter>
            <id>comment</id>
            <name>Comment</name>
            <description>What the mask is for.</description>
          </parameter>
          <parameter>
            <id>template</id>
            <name>Mask</name>
            <description>The mask itself.</description>
          </parameter>
        </parameters>
      </parameter>
    </parameters>
  </outbound>
</serviceDescription>
