<?xml version="1.0" encoding="ISO-8859-1"?>
<!DOCTYPE interprodb SYSTEM "interpro.dtd">
<!-- Made-up records in the shape of InterPro's download, which names a DTD that is not with it. -->
<interprodb>
  <interpro id="IPR900001" protein_count="2" type="Domain"><name>Kinase domain</name></interpro>
  <interpro id="IPR900002" protein_count="1" type="Repeat"><name>Zinc finger, made up</name></interpro>
  <interpro id="IPR900003" protein_count="1" type="Family"><name>Opsin</name></interpro>
  <interpro id="IPR900004" protein_count="0" type="Domain"><name>Unused domain</name></interpro>
</interprodb>
