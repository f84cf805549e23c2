package api

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// The page asks again after an outage, but not after an unknown outcome.
func TestACallCutByAShutdownIsNotTheUsersMistake(t *testing.T) {
	a := New(Config{})
	serve(a, "/api/slow", func(ctx context.Context, _ *exchange, _ none) (done, error) {
		<-ctx.Done()
		return done{}, ctx.Err()
	})
	ctx, shutDown := context.WithCancel(t.Context())
	shutDown()
	for method, want := range map[string]ledger.Code{http.MethodGet: ledger.ErrUnavailable, http.MethodPost: ledger.ErrUnknownOutcome} {
		w := httptest.NewRecorder()
		a.ServeHTTP(w, must.Get(http.NewRequestWithContext(ctx, method, "/api/slow", strings.NewReader("{}"))))
		if answer := testnet.Decode[map[string]string](w.Body.Bytes()); w.Code != http.StatusServiceUnavailable || answer["code"] != string(want) {
			t.Errorf("%s: %d %v", method, w.Code, answer)
		}
	}
}
