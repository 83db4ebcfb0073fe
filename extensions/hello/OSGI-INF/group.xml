<?xml version="1.0" encoding="UTF-8"?>
<scr:component xmlns:scr="http://www.osgi.org/xmlns/scr/v1.1.0" name="com.example.hello.group">
  <implementation class="com.example.hello.MyServicesGroup"/>
  <service>
    <provide interface="IServiceCatalogGroup"/>
  </service>
</scr:component>
