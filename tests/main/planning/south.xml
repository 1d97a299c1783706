<shop region="south">
  <product id="p4" kind="paint" maker="m2"><name>Varnish</name><price>2e1</price><stock>+007</stock><colour>red</colour><tag>wood</tag><code>3</code></product>
  <box><product id="p5" kind="tool" maker="m1"><name>Chisel</name><price>-0</price><stock>4</stock><tag>wood</tag><tag>iron</tag><note>A name that is long enough to need a digest as its key</note></product></box>
</shop>
