"""What is known of a subject, each fact computed once: series, load history, holds, fits. Nothing here judges."""
