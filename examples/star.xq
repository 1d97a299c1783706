(: Human proteins, with their domains and the resolution of their structures. :)
for $entry in collection('PROTEINS')/uniprot/entry,
    $family in collection('FAMILIES')/interprodb/interpro,
    $structure in collection('STRUCTURES')//structure
where $entry/organism/name = 'Human'
  and $family/@type = 'Domain'
  and $family/@id = $entry/dbReference[@type = 'InterPro']/@id
  and $structure/@id = $entry/dbReference[@type = 'PDB']/@id
return <hit protein="{$entry/name}" domain="{$family/name}" resolution="{$structure/resolution}"/>
