"""The demultiple. The folder has another name, so as not to hide the function `demultiple`."""
