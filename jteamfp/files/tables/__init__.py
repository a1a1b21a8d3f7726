"""Tables of payoffs, as people save them.

A file first becomes rows of cells: `rows.py` does that for text, and `workbook.py` for a
spreadsheet. Each layout then has a function `recognise`, and `decide.py` chooses between them.
"""
