<?xml version="1.0" encoding="UTF-8"?>
<!-- Made-up records in the shape of UniProt's download, with its namespace. -->
<uniprot xmlns="http://uniprot.org/uniprot">
  <entry dataset="Swiss-Prot" created="1996-10-01">
    <accession>X00001</accession>
    <accession>X00091</accession>
    <name>KIN1_HUMAN</name>
    <organism><name type="scientific">Homo sapiens</name><name type="common">Human</name></organism>
    <dbReference type="InterPro" id="IPR900001"/>
    <dbReference type="InterPro" id="IPR900002"/>
    <dbReference type="PDB" id="9XK1"/>
    <keyword id="KW-9001">ATP-binding</keyword>
    <keyword id="KW-9002">Kinase</keyword>
    <sequence length="12">MELRVGNRYRLG</sequence>
  </entry>
  <entry dataset="Swiss-Prot" created="2001-04-27">
    <accession>X00002</accession>
    <name>KIN1_MOUSE</name>
    <organism><name type="scientific">Mus musculus</name><name type="common">Mouse</name></organism>
    <dbReference type="InterPro" id="IPR900001"/>
    <keyword id="KW-9002">Kinase</keyword>
    <sequence length="11">MELRVGNKYRL</sequence>
  </entry>
  <entry dataset="Swiss-Prot" created="1988-08-01">
    <accession>X00003</accession>
    <name>OPS1_HUMAN</name>
    <organism><name type="scientific">Homo sapiens</name><name type="common">Human</name></organism>
    <dbReference type="InterPro" id="IPR900003"/>
    <dbReference type="InterPro" id="IPR900009"/>
    <keyword id="KW-9003">Vision</keyword>
    <sequence length="9">MNGTEGPNF</sequence>
  </entry>
</uniprot>
