<?xml version="1.0" encoding="UTF-8"?>
<serviceDescription>
  <id>staff-search</id>
  <transportId>LDAPServiceTransport</transportId>
  <effect>read</effect>
  <defaultLocale>en</defaultLocale>
  <name xml:lang="en">Staff search</name>
  <description xml:lang="en">Finds people in an LDAP directory by part of their name.</description>
  <inbound>
    <parameters>
      <parameter>
        <id>name</id>
        <name xml:lang="en">Name</name>
        <description xml:lang="en">Try "example". Leave it empty to list everyone.</description>
        <type>STRING</type>
      </parameter>
    </parameters>
    <serviceMapping>
      <constants>
        <!-- catalog.ts fills in the address. In a copy of this file, write your own. -->
        <constant><id>url</id><value>{directory}</value></constant>
        <constant><id>base</id><value>ou=staff,dc=example,dc=org</value></constant>
        <!-- {0} is filter-arg-0, always as literal text. -->
        <constant><id>filter</id><value>(cn=*{0}*)</value></constant>
        <constant><id>attributes</id><value>cn,mail,title</value></constant>
      </constants>
      <mapping>
        <mapping source="constant:url" target="transport:url"/>
        <mapping source="constant:base" target="transport:basedn"/>
        <mapping source="constant:filter" target="transport:filter"/>
        <mapping source="parameter:name" target="transport:filter-arg-0"/>
        <mapping source="constant:attributes" target="transport:result-attributes"/>
      </mapping>
    </serviceMapping>
  </inbound>
  <outbound>
    <parameters>
      <parameter>
        <id>people</id>
        <name xml:lang="en">People</name>
        <type>LIST</type>
        <parameters>
          <parameter><id>name</id><name xml:lang="en">Name</name><type>STRING</type></parameter>
          <parameter><id>email</id><name xml:lang="en">Email</name><type>STRING</type></parameter>
          <parameter><id>title</id><name xml:lang="en">Job title</name><type>STRING</type></parameter>
        </parameters>
      </parameter>
      <parameter><id>more</id><name xml:lang="en">There are more</name><type>BOOLEAN</type></parameter>
    </parameters>
    <serviceMapping>
      <mapping>
        <mapping source="transport:resultXML" sourceType="xml" sourceRef="searchresults/searchresult" target="parameter:people">
          <mapping sourceRef="cn" target="parameter:name"/>
          <mapping sourceRef="mail" target="parameter:email"/>
          <mapping sourceRef="title" target="parameter:title"/>
        </mapping>
        <mapping source="transport:result-truncated" target="parameter:more"/>
      </mapping>
    </serviceMapping>
  </outbound>
</serviceDescription>
