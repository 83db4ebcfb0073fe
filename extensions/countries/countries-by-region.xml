<?xml version="1.0" encoding="UTF-8"?>
<!-- With no serviceMapping, inputs and outputs pass to and from the transport by name. -->
<serviceDescription>
  <id>countries-by-region</id>
  <transportId>sample.countries</transportId>
  <effect>read</effect>
  <defaultLocale>en</defaultLocale>
  <name xml:lang="en">Countries by region</name>
  <name xml:lang="de">Länder nach Region</name>
  <description xml:lang="en">Lists the countries and territories with a time zone in a region, in the caller's language.</description>
  <inbound>
    <parameters>
      <parameter>
        <id>region</id>
        <name xml:lang="en">Region</name>
        <description xml:lang="en">An area of the time zone database, such as Africa, America, Asia, Atlantic, Europe or Pacific.</description>
        <type>STRING</type>
        <mandatory>true</mandatory>
      </parameter>
    </parameters>
  </inbound>
  <outbound>
    <parameters>
      <parameter>
        <id>countries</id>
        <name xml:lang="en">Countries</name>
        <type>LIST</type>
        <parameters>
          <parameter><id>code</id><name xml:lang="en">ISO code</name><type>STRING</type></parameter>
          <parameter><id>name</id><name xml:lang="en">Name</name><type>STRING</type></parameter>
        </parameters>
      </parameter>
    </parameters>
  </outbound>
</serviceDescription>
