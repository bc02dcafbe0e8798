"""Merit-order pre-dispatch and dispatch, as the I-NTEM runs it."""
