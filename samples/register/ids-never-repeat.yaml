# No id is issued twice.
alphabet:
  issue: [id]
initial: watching
transitions:
  - {from: watching, to: watching, event: issue, guard: "fresh(id)"}
