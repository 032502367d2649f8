"""The inner loops of the search for slips, compiled. They release the interpreter, so threads can share the cores."""
