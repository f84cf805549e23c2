package api

// serveDesk keeps a provider's and an auditor's code out of the browser, where a relay's lent identity could not use it.
func (*API) serveDesk() {}
