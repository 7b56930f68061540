# Ids come from a counter, which may skip some.
domain: int
alphabet:
  issue: [id]
registers:
  last: 0
initial: running
transitions:
  - {from: running, to: running, event: issue, guard: "id > last", set: {last: id}}
