<?xml version="1.0" encoding="UTF-8"?>
<serviceDescription>
  <id>format.mask</id>
  <transportId>plugbay.formatting.mask</transportId>
  <effect>read</effect>
  <name>Format with a mask</name>
  <description>Shows a number through a Coach mask: as an amount, a phone number, a percentage and so on.</description>
  <inbound>
    <parameters>
      <parameter>
        <id>value</id>
        <name>Value</name>
        <description>The number, such as 1234.5. Other characters are dropped; text with no digit comes back as it is.</description>
      </parameter>
      <parameter>
        <id>mask</id>
        <name>Mask</name>
        <description>Such as $ ###,###.## or (###) 000-0000, or a localized mask: &lt;#= tw.resource.NAME.KEY #&gt;.</description>
      </parameter>
      <parameter>
        <id>locale</id>
        <name>Locale</name>
        <description>Whose conventions to use, such as de-DE. The caller's unless given.</description>
      </parameter>
      <parameter>
        <id>inputLocale</id>
        <name>Locale of the value</name>
        <description>Give de-DE, say, if the value has a decimal comma. A period is the decimal separator unless given.</description>
        <advanced>true</advanced>
      </parameter>
    </parameters>
  </inbound>
  <outbound>
    <parameters>
      <parameter>
        <id>text</id>
        <name>Text</name>
        <description>The formatted value.</description>
      </parameter>
    </parameters>
  </outbound>
</serviceDescription>
