import { readFileSync } from 'node:fs';

/** Compiled code, hidden classes and their lists, which come and go as the engine optimises. */
const ENGINE_TYPES = ['code', 'object shape', 'hidden'];

/**
 * The bytes of the program's own data in a heap snapshot. `heapUsed` would also count what the engine keeps, which
 * moves by hundreds of kilobytes with no leak. That includes the table of a weak collection, whose size follows the
 * garbage that once stood between two collections. Its live keys and values are counted.
 */
export function liveBytes(path) {
  const { snapshot, nodes, edges, strings } = JSON.parse(readFileSync(path, 'utf8'));
  const {
    node_fields: nodeFields,
    node_types: nodeTypes,
    edge_fields: edgeFields,
    edge_types: edgeTypes,
  } = snapshot.meta;
  const ofNode = (node, field) => nodes[node + nodeFields.indexOf(field)];
  const ofEdge = (edge, field) => edges[edge + edgeFields.indexOf(field)];
  const isTable = (edge) =>
    edgeTypes[0][ofEdge(edge, 'type')] === 'internal' && strings[ofEdge(edge, 'name_or_index')] === 'table';

  const counted = new Set();
  const weakTables = [];
  for (let node = 0, edge = 0; node < nodes.length; node += nodeFields.length) {
    if (!ENGINE_TYPES.includes(nodeTypes[0][ofNode(node, 'type')])) counted.add(node);
    const isWeak = /^(Safe)?Weak(Map|Set)$/.test(strings[ofNode(node, 'name')]);
    for (let left = ofNode(node, 'edge_count'); left--; edge += edgeFields.length) {
      if (isWeak && isTable(edge)) weakTables.push(ofEdge(edge, 'to_node'));
    }
  }
  for (const table of weakTables) counted.delete(table);
  return [...counted].reduce((bytes, node) => bytes + ofNode(node, 'self_size'), 0);
}
