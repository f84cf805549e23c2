package local

import (
	"crypto/subtle"
	"fmt"
	"net"
	"net/http"
	"path"
	"strings"
	"sync/atomic"

	"github.com/maskledger/maskledger/cmd/internal/page"
)

// Loopback returns the address to listen on, and refuses one that other machines could reach.
func Loopback(address string) (string, error) {
	host, port, err := net.SplitHostPort(address)
	if host == "" || host == "localhost" {
		host = "127.0.0.1"
	}
	if err != nil || !net.ParseIP(host).IsLoopback() {
		return "", fmt.Errorf("\"maskledger serve\" holds your key, so it listens only on loopback, such as 127.0.0.1:8080, and not on %.80q", address)
	}
	return net.JoinHostPort(host, port), nil
}

// A gate lets in the one browser that used the link, and only from its own page.
type gate struct {
	address        string
	token, session string
	used           atomic.Bool
}

func (g *gate) guard(next http.Handler) http.Handler {
	_, port, _ := net.SplitHostPort(g.address)
	cookieName := "maskledger-" + port // browsers share cookies between ports, and two servers may run
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		page.Secure(w.Header())
		cookie, err := r.Cookie(cookieName)
		signedIn, token := err == nil && equal(cookie.Value, g.session), r.URL.Query().Get("token")
		switch {
		case r.Host != g.address && r.Host != "localhost:"+port: // a name that was rebound to this machine
			http.Error(w, "This server answers only to its own address.", http.StatusForbidden)
		case foreign(r):
			http.Error(w, "This server answers only to its own pages.", http.StatusForbidden)
		case isHome(r) && token != "" && (signedIn || (equal(token, g.token) && !g.used.Swap(true))):
			http.SetCookie(w, &http.Cookie{Name: cookieName, Value: g.session, Path: "/", HttpOnly: true, SameSite: http.SameSiteStrictMode})
			http.Redirect(w, r, "/", http.StatusSeeOther)
		case signedIn, r.Method == http.MethodGet && strings.HasPrefix(path.Clean(r.URL.EscapedPath()), "/static/"):
			next.ServeHTTP(w, r)
		default:
			http.Error(w, "Open the link that \"maskledger serve\" printed. It works once: for a new one, run that again.", http.StatusUnauthorized)
		}
	})
}

func isHome(r *http.Request) bool { return r.Method == http.MethodGet && r.URL.Path == "/" }

// foreign is stricter than "cross-site": another port of this machine is the same site.
func foreign(r *http.Request) bool {
	origin, site := r.Header.Get("Origin"), r.Header.Get("Sec-Fetch-Site")
	followedLink := isHome(r) && r.Header.Get("Sec-Fetch-Dest") == "document"
	return (origin != "" && origin != "http://"+r.Host) || (site != "" && site != "same-origin" && site != "none" && !followedLink)
}

func equal(a, b string) bool { return subtle.ConstantTimeCompare([]byte(a), []byte(b)) == 1 }
