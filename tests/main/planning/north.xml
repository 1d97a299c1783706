<shop region="north">
  <product id="p1" kind="tool" maker="m1"><name>Hammer</name><price>12.5</price><stock>4</stock><tag>iron</tag><tag>hand</tag><note>Solid <b>iron</b> head</note><code>17</code></product>
  <product id="p2" kind="tool" maker="m2"><name>Saw</name><price>20</price><stock>0</stock><tag>hand</tag><colour/><code>n/a</code></product>
  <product id="p3" kind="paint"><name>Émail</name><price>7.25</price><stock>15</stock><colour>red</colour><note>A name that is long enough to need a digest as its key</note></product>
</shop>
