<?xml version="1.0" encoding="UTF-8"?>
<scr:component xmlns:scr="http://www.osgi.org/xmlns/scr/v1.1.0" name="com.example.hello.transport">
  <implementation class="com.example.hello.HelloTransport"/>
  <service>
    <provide interface="IServiceTransport"/>
  </service>
</scr:component>
