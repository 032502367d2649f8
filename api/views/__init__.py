"""What a page or a report shows of each subject, in blocks that HTML, Word and Excel can all draw."""
