"""The parts of `raft`: its plan, mesh, plate, frame and ground. x and y are in plan; settlement is positive down."""
