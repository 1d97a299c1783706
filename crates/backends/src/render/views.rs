//! The views by which people read a store with plain SQL. startwig itself never reads them.

/// `CREATE VIEW` for each, in SQL that every engine takes.
pub(crate) const CREATE_VIEWS: &str = "\
    CREATE VIEW xml_path AS \
    WITH RECURSIVE named (collection, id, name, uri, rvalue, nodes) AS (\
        SELECT collection, id, name, uri, rvalue, nodes FROM path WHERE kind = 9 \
        UNION ALL \
        SELECT p.collection, p.id, \
            named.name || CASE p.kind WHEN 2 THEN '/@' ELSE '/' END || p.name, \
            p.uri, p.rvalue, p.nodes \
        FROM named JOIN path AS p ON p.collection = named.collection AND p.parent = named.id \
        WHERE p.kind IN (1, 2)) \
    SELECT c.name AS collection, CASE named.name WHEN '' THEN '/' ELSE named.name END AS path, \
        named.uri, named.id, named.rvalue, named.nodes \
    FROM named JOIN collection AS c ON c.id = named.collection WHERE named.nodes > 0; \
    CREATE VIEW xml_node AS \
    SELECT p.collection, p.path, p.uri, n.label, n.span, n.value, n.number \
    FROM xml_path AS p CROSS JOIN node AS n WHERE n.path = p.id";
