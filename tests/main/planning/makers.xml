<makers>
  <maker id="m1" code="17"><name>Anvil Works</name><trade>iron</trade><founded>1901</founded></maker>
  <maker id="m2" code="003"><name>Birch Mill</name><trade>wood</trade><trade>hand</trade><colour>red</colour></maker>
  <maker id="m3" code="5"><name>Clay Yard</name><colour/><founded>1987</founded></maker>
</makers>
