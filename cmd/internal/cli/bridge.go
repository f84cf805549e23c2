package cli

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/cmd/internal/bridge"
	"github.com/maskledger/maskledger/cmd/internal/metrics"
	"github.com/maskledger/maskledger/cmd/internal/serving"
	"github.com/maskledger/maskledger/internal/atomicfile"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const (
	defaultBridgeMetrics = "127.0.0.1:9472"
	maxHTTP, maxMLLP     = 256, 64 // connections
	timeToDrain          = 10 * time.Second
)

type bridgeFlags struct {
	bridge.Config
	listen, mllp, metrics, certificate, key, bare string
	authorities                                   []string
	secureMLLP                                    bool
	cacheMegabytes                                uint32
}

func (a *app) bridge() *cobra.Command {
	var f bridgeFlags
	command := a.online(spec{
		use: "bridge --data FOLDER", short: "Let a hospital's systems send and fetch by HL7 v2, FHIR and DICOMweb",
		long:     "It serves /fhir and /dicomweb for the contacts of your key and of your teams. The\nfolder holds what it has acknowledged and not yet delivered, so back that up.",
		examples: []string{"maskledger bridge --data bridge --mllp 127.0.0.1:2575", "maskledger bridge token pacs --data bridge"},
	}, func(ctx context.Context, c *client.Client, _ []string) (err error) {
		if f.Authorities, err = bridge.ParseAuthorities(f.authorities, f.bare); err != nil {
			return usageError{err}
		}
		if f.Seed, err = a.seed(ctx); err != nil {
			return err
		}
		f.Client, f.Log, f.URL, f.CacheBytes = c, a.logger(), strings.TrimRight(f.URL, "/"), int64(f.cacheMegabytes)*1e6
		return a.runBridge(ctx, f)
	})
	flags := command.Flags()
	flags.StringVar(&f.listen, "listen", "127.0.0.1:8480", "the `ADDRESS` for FHIR and DICOMweb")
	flags.StringVar(&f.mllp, "mllp", "", "the `ADDRESS` for HL7 v2, if any")
	flags.BoolVar(&f.secureMLLP, "mllp-tls", false, "use mutual TLS there, as is required beyond loopback")
	flags.StringVar(&f.URL, "url", "", "the `URL` at which callers reach it, if it stands behind a proxy")
	flags.StringVar(&f.metrics, "metrics", "", "the `ADDRESS` for health and metrics (default "+defaultBridgeMetrics+", or a free port if that is taken)")
	flags.StringVar(&f.Pool, "pool", client.DefaultPool, "the `POOL` that it delivers to")
	flags.StringArrayVar(&f.authorities, "authority", nil, "one of your assigning authorities, as `NAME`, NAME=SYSTEM or NAME=; repeat it for each")
	flags.StringVar(&f.bare, "bare-authority", "", "the `NAME` of the one that a number with none belongs to")
	flags.DurationVar(&f.QuietTime, "quiet-time", time.Minute, "bundle a study once no instance has come for this `DURATION`")
	flags.BoolVar(&f.AllowTests, "allow-tests", false, "deliver messages that are marked as tests")
	flags.Uint32Var(&f.cacheMegabytes, "cache-megabytes", 8000, "hold up to `N` megabytes of fetched records, sealed, in TMPDIR")
	flags.StringVar(&f.certificate, "tls-cert", "", "a certificate chain `FILE`, which is read again when it is renewed")
	flags.StringVar(&f.key, "tls-key", "", "its key `FILE`")
	command.MarkFlagsRequiredTogether("tls-cert", "tls-key")
	command.PersistentFlags().StringVar(&f.Data, "data", "", "the `FOLDER` of its queue and its callers")
	_ = command.MarkPersistentFlagRequired("data") // fails only for a flag that does not exist
	command.AddCommand(a.bridgeToken(&f.Data), a.listQueue(&f.Data), a.retryItems(&f.Data), a.dropItems(&f.Data))
	return command
}

// checkBridge lets it start before the peers, since it queues until they are back.
func checkBridge(ctx context.Context, f bridgeFlags) error {
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	_, err := f.Client.Pool(ctx, f.Pool)
	if ledger.CodeOf(err) == ledger.ErrNotFound {
		return err
	}
	provider := f.Client.Provider(f.Seed)
	if registered, err := provider.Registered(ctx); err == nil && !registered {
		return hintOnRegistering(ledger.ErrForbidden.Errorf("%w for %s", client.ErrNotRegistered, provider.Name()))
	}
	return nil
}

func (f bridgeFlags) probe(ctx context.Context) error {
	_, errLedger := f.Client.Pool(ctx, f.Pool)
	file, err := atomicfile.Create(f.Data, 0o600)
	if err == nil {
		defer file.Discard()
		_, err = file.Write(make([]byte, 4096))
	}
	return cmp.Or(errLedger, err)
}

func (f bridgeFlags) open(address string, most int, secure bool) (net.Listener, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12, ClientAuth: tls.RequestClientCert} // which the bridge knows by its hash
	var err error
	if secure {
		if config.GetCertificate, err = serving.Certificates(f.certificate, f.key); err != nil {
			return nil, err
		}
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	if listener = serving.Limit(listener, most); secure {
		listener = tls.NewListener(listener, config)
	}
	return listener, nil
}

func isLoopback(address string) bool {
	host, _, _ := net.SplitHostPort(address)
	return host == "localhost" || net.ParseIP(host).IsLoopback()
}

func (a *app) runBridge(ctx context.Context, f bridgeFlags) error {
	if (f.mllp != "" && !isLoopback(f.mllp) && !f.secureMLLP) || (f.secureMLLP && f.certificate == "") {
		return usagef("MLLP has no password, so beyond loopback it needs --mllp-tls, and that needs --tls-cert")
	}
	if f.certificate == "" && !isLoopback(f.listen) {
		a.notef("warning: tokens and records cross the network unencrypted, unless a proxy on this machine is all that can reach %s", f.listen)
	}
	f.Metrics = metrics.NewBridge(f.probe)
	b, err := bridge.New(f.Config)
	if err = cmp.Or(err, checkBridge(ctx, f)); err != nil {
		return err
	}
	web, err := f.open(f.listen, maxHTTP, f.certificate != "")
	if err != nil {
		return err
	}
	defer web.Close()
	where := map[string]string{"url": map[bool]string{true: "http://", false: "https://"}[f.certificate == ""] + web.Addr().String()}
	var mllp net.Listener
	if f.mllp != "" {
		if mllp, err = f.open(f.mllp, maxMLLP, f.secureMLLP); err != nil {
			return err
		}
		defer mllp.Close()
		where["mllp"] = mllp.Addr().String()
	}
	metricsURL, stop, err := serveMetrics(f.Metrics, f.metrics, defaultBridgeMetrics)
	if err != nil {
		return err
	}
	defer stop()
	where["metrics"] = metricsURL
	f.Log.Info("bridge started", "name", f.Client.Identity().Name(), "mllp", where["mllp"], "metrics", metricsURL)
	defer f.Log.Info("bridge stopped")
	if err := result(a, where, func() { a.printf("%s", where["url"]) }); err != nil {
		return err
	}
	return serveBridge(ctx, b, web, mllp)
}

// serveBridge stops in order: it takes no more, answers what is under way, and then drains the queue.
func serveBridge(ctx context.Context, b *bridge.Bridge, web, mllp net.Listener) error {
	listening, stopListening := context.WithCancel(ctx)
	defer stopListening()
	delivering, stopDelivering := context.WithCancel(context.WithoutCancel(ctx))
	var listeners, courier sync.WaitGroup
	courier.Go(func() { b.Run(delivering, timeToDrain) })
	defer courier.Wait()
	defer stopDelivering()
	var errWeb, errMLLP error
	if mllp != nil {
		listeners.Go(func() { errMLLP = b.ServeMLLP(listening, mllp); stopListening() })
	}
	// The server's own complaints may repeat a request's path.
	server := &http.Server{Handler: b, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: time.Minute, MaxHeaderBytes: 64 << 10, ErrorLog: slog.NewLogLogger(slog.DiscardHandler, slog.LevelDebug)}
	listeners.Go(func() { errWeb = server.Serve(web); stopListening() })
	<-listening.Done()
	grace, cancel := context.WithTimeout(delivering, timeToDrain)
	defer cancel()
	_ = errors.Join(server.Shutdown(grace), server.Close()) // what is cut was not acknowledged
	if listeners.Wait(); errors.Is(errWeb, http.ErrServerClosed) {
		errWeb = nil
	}
	return cmp.Or(errWeb, errMLLP)
}
