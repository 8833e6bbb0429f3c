"""The functions and classes that `qpat_fenicsx` exports."""
