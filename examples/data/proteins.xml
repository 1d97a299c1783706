<?xml version="1.0" encoding="UTF-8"?>
<!-- Made-up records in the shape of UniProt. -->
<uniprot>
  <entry created="1996-10-01">
    <name>KIN1_HUMAN</name>
    <organism><name>Human</name></organism>
    <dbReference type="InterPro" id="IPR900001"/>
    <dbReference type="InterPro" id="IPR900002"/>
    <dbReference type="PDB" id="9XK1"/>
    <keyword>ATP-binding</keyword>
  </entry>
  <entry created="2001-04-27">
    <name>KIN1_MOUSE</name>
    <organism><name>Mouse</name></organism>
    <dbReference type="InterPro" id="IPR900001"/>
    <dbReference type="PDB" id="9XK2"/>
    <keyword>ATP-binding</keyword>
  </entry>
  <entry created="1988-08-01">
    <name>OPS1_HUMAN</name>
    <organism><name>Human</name></organism>
    <dbReference type="InterPro" id="IPR900003"/>
    <dbReference type="PDB" id="9XO1"/>
    <keyword>Vision</keyword>
  </entry>
  <entry created="2004-07-19">
    <name>ZNF9_HUMAN</name>
    <organism><name>Human</name></organism>
    <dbReference type="InterPro" id="IPR900002"/>
    <keyword>Zinc</keyword>
  </entry>
</uniprot>
