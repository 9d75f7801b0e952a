"""Small charts as inline SVG. A plotting library would cost more time than the analysis itself.

Lines stretch with the page while text keeps its size, so one drawing serves phone, desktop and paper.
"""
