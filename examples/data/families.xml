<?xml version="1.0" encoding="UTF-8"?>
<!-- Made-up records in the shape of InterPro. -->
<interprodb>
  <interpro id="IPR900001" type="Domain"><name>Kinase domain</name></interpro>
  <interpro id="IPR900002" type="Repeat"><name>Zinc finger</name></interpro>
  <interpro id="IPR900003" type="Domain"><name>Opsin domain</name></interpro>
</interprodb>
