package api

// serveDesk keeps a desk's code out of the browser, where a relay's lent identity could not use it.
func (*API) serveDesk() {}
