"""Every guess from the rows. The kernel and the layers below it import none of this."""
