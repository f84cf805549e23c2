//go:build !js

package relay

import "net/http"

// roundTrip follows no redirect, which would take the invitation elsewhere. Nor does its error hold the path, and so an ID.
func roundTrip(r *http.Request) (*http.Response, error) { return http.DefaultTransport.RoundTrip(r) }
