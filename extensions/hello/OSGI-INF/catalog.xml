<?xml version="1.0" encoding="UTF-8"?>
<scr:component xmlns:scr="http://www.osgi.org/xmlns/scr/v1.1.0" name="com.example.hello.catalog">
  <implementation class="com.example.hello.HelloCatalog"/>
  <service>
    <provide interface="IServiceCatalog"/>
  </service>
  <reference name="builderFactory" interface="IServiceDescriptionBuilderFactory" bind="setBuilderFactory"/>
</scr:component>
