"""The displays of a study: its page, figures, tables and terminal summary. None of them computes a result.

`wording` puts names and numbers into words, and `findings` builds sentences from those. The page, the
terminal, the notebook and the paragraphs for a paper all use these same sentences.
"""
