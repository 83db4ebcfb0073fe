<?xml version="1.0" encoding="UTF-8"?>
<serviceDescription>
  <id>product-lookup</id>
  <transportId>HTTPServiceTransport.WithErrorSupport</transportId>
  <effect>read</effect>
  <defaultLocale>en</defaultLocale>
  <name xml:lang="en">Product look-up</name>
  <description xml:lang="en">Finds a product in a REST API. An unknown one is an answer, not an error.</description>
  <inbound>
    <parameters>
      <parameter>
        <id>sku</id>
        <name xml:lang="en">Product number</name>
        <description xml:lang="en">Try 007.</description>
        <type>STRING</type>
        <mandatory>true</mandatory>
      </parameter>
    </parameters>
    <serviceMapping>
      <constants>
        <!-- catalog.ts fills in the address. In a copy of this file, write your own. -->
        <constant><id>url</id><value>{api}/products/</value></constant>
        <constant><id>allowed</id><value>404</value></constant>
      </constants>
      <mapping>
        <mapping source="constant:url" target="transport:request-url"/>
        <mapping source="parameter:sku" target="transport:request-url-postfix"/>
        <mapping source="constant:allowed" target="transport:response-allowed-error-codes"/>
      </mapping>
    </serviceMapping>
  </inbound>
  <outbound>
    <parameters>
      <parameter><id>found</id><name xml:lang="en">Found</name><type>BOOLEAN</type></parameter>
      <parameter><id>name</id><name xml:lang="en">Name</name><type>STRING</type></parameter>
      <parameter><id>price</id><name xml:lang="en">Price</name><type>DECIMAL</type></parameter>
      <parameter>
        <id>stock</id>
        <name xml:lang="en">Stock</name>
        <type>LIST</type>
        <parameters>
          <parameter><id>depot</id><name xml:lang="en">Depot</name><type>STRING</type></parameter>
          <parameter><id>count</id><name xml:lang="en">Count</name><type>INTEGER</type></parameter>
        </parameters>
      </parameter>
    </parameters>
    <serviceMapping>
      <!-- Each sourceRef is XPath over the JSON answer. -->
      <mapping>
        <mapping source="transport:response-entity" sourceType="json" sourceRef="boolean(sku)" target="parameter:found"/>
        <mapping source="transport:response-entity" sourceType="json" sourceRef="name" target="parameter:name"/>
        <mapping source="transport:response-entity" sourceType="json" sourceRef="price" target="parameter:price"/>
        <mapping source="transport:response-entity" sourceType="json" sourceRef="stock" target="parameter:stock">
          <mapping sourceRef="depot" target="parameter:depot"/>
          <mapping sourceRef="count" target="parameter:count"/>
        </mapping>
      </mapping>
    </serviceMapping>
  </outbound>
</serviceDescription>
