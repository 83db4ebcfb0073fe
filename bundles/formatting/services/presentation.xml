<?xml version="1.0" encoding="UTF-8"?>
<serviceDescription>
  <id>format.presentation</id>
  <transportId>plugbay.formatting.presentation</transportId>
  <effect>read</effect>
  <name>Format with XFDL settings</name>
  <description>Shows a text, number, amount, date or time as an XFDL format element says.</description>
  <inbound>
    <parameters>
      <parameter>
        <id>value</id>
        <name>Value</name>
        <description>A text, a number such as 1234.5, or an ISO 8601 date or time such as 2024-01-31T13:45:00Z.</description>
      </parameter>
      <parameter>
        <id>format</id>
        <name>Format</name>
        <description>An XFDL format element, such as &lt;format&gt;&lt;datatype&gt;date&lt;/datatype&gt;&lt;presentation&gt;&lt;style&gt;long&lt;/style&gt;&lt;/presentation&gt;&lt;/format&gt;.</description>
        <mandatory>true</mandatory>
      </parameter>
      <parameter>
        <id>locale</id>
        <name>Locale</name>
        <description>Whose conventions to use, such as de-DE. The caller's unless given.</description>
      </parameter>
      <parameter>
        <id>timeZone</id>
        <name>Time zone</name>
        <description>Where times are shown, such as Europe/Stockholm. UTC unless given.</description>
        <advanced>true</advanced>
      </parameter>
    </parameters>
  </inbound>
  <outbound>
    <parameters>
      <parameter>
        <id>display</id>
        <name>Display</name>
        <description>The text to show.</description>
      </parameter>
      <parameter>
        <id>data</id>
        <name>Data</name>
        <description>The value to store: plain, or as shown if keepformatindata is on.</description>
      </parameter>
    </parameters>
  </outbound>
</serviceDescription>
