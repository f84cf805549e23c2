package bridge

import (
	"bufio"
	"cmp"
	"crypto/sha256"
	"errors"
	"io"
	"mime/multipart"
	"net/http"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/maskledger/maskledger/cmd/internal/bridge/queue"
	"github.com/maskledger/maskledger/cmd/internal/serving"
	"github.com/maskledger/maskledger/internal/clinical"
	"github.com/maskledger/maskledger/internal/parallel"
)

const (
	maxInstance = 4 << 30
	maxParts    = maxMembers
)

// An upload is one request's instances. The next is read while the last few are made durable.
type upload struct {
	*Bridge
	request *http.Request
	caller  string
	ended   atomic.Bool

	reading   sync.Mutex
	parts     *multipart.Reader
	describer clinical.Describer
	outcomes  []clinical.Attributes
}

// store is STOW-RS. Each instance is kept whole, or not at all.
func (b *Bridge) store(w http.ResponseWriter, r *http.Request, caller string) error {
	header := r.Header.Get("Content-Type")
	if inner := parameterOf(header, "type"); !strings.HasPrefix(strings.ToLower(header), "multipart/related") || (inner != "" && !strings.EqualFold(inner, dicomType)) {
		return unsupported(`the bridge takes only multipart/related with the type "application/dicom"`)
	}
	body := bufio.NewReaderSize(serving.SteadyBody(w, r), 256<<10)
	u := &upload{Bridge: b, request: r, caller: caller, parts: multipart.NewReader(body, parameterOf(header, "boundary"))}
	const atOnce = 4
	err := parallel.Limit(atOnce, atOnce, func(int) (err error) {
		for err == nil && !u.ended.Load() {
			err = u.takeNext()
		}
		return err
	})
	if err != nil {
		return err
	}
	var stored, failed []clinical.Attributes
	for _, outcome := range u.outcomes {
		if _, isRefused := outcome[tagReason]; isRefused {
			failed = append(failed, outcome)
		} else {
			stored = append(stored, outcome)
		}
	}
	status, result := http.StatusOK, clinical.Attributes{tagReferenced: attribute("SQ", stored...)}
	switch {
	case len(stored)+len(failed) == 0:
		return malformed("the request holds no instance")
	case len(failed) > 0:
		status, result[tagFailed] = map[bool]int{true: http.StatusConflict, false: http.StatusAccepted}[len(stored) == 0], attribute("SQ", failed...)
	}
	return answer(w, status, dicomJSON, result)
}

// takeNext returns only the errors that end the request.
func (u *upload) takeNext() error {
	u.reading.Lock()
	doneReading, goesOn := sync.OnceFunc(u.reading.Unlock), false
	defer func() {
		if !goesOn {
			u.ended.Store(true)
		}
		doneReading()
	}()
	if u.ended.Load() {
		return nil
	}
	part, err := u.parts.NextRawPart()
	switch {
	case err == io.EOF: //nolint:errorlint // a body that is cut short gives one that is wrapped
		return nil
	case err != nil:
		return malformed("the multipart body is damaged or cut short, so send it again")
	case len(u.outcomes) == maxParts:
		return tooLarge("a request has at most 50,000 instances")
	}
	var instance clinical.Instance
	outcome := clinical.Attributes{}
	u.outcomes = append(u.outcomes, outcome)
	err = u.take(u.request.Context(), "dicomweb", u.caller, func(body io.Writer) (queue.Item, *refusal, error) {
		item, refused, err := u.readPart(body, part, &instance)
		if err == nil {
			doneReading()
		}
		return item, refused, err
	})
	outcome[tagReferencedClass], outcome[tagReferencedInstance] = attribute("UI", instance.Text(tagClass)), attribute("UI", instance.Text(tagInstance))
	if err != nil {
		refused := refusalOf(err)
		if refused.passing() || refused.status == http.StatusRequestEntityTooLarge { // since some senders take 202 for success
			return refused
		}
		u.Log.Warn("an instance was refused", "caller", u.caller, "cause", refused.cause)
		const cannotUnderstand, processingFailure = 0xc000, 0x0110
		outcome[tagReason] = attribute("US", map[bool]int{true: cannotUnderstand, false: processingFailure}[refused.status == http.StatusBadRequest])
		outcome[tagComment] = attribute("LO", refused.cause)
	}
	goesOn = true
	return nil
}

var validUID = regexp.MustCompile(`^[0-9][0-9A-Za-z.]{0,63}$`)

// A tap passes on what is read, and keeps apart whose fault a failure was.
type tap struct {
	source            io.Reader
	copies            io.Writer
	size              int64
	errRead, errWrite error
}

func (t *tap) Read(b []byte) (int, error) {
	n, err := t.source.Read(b)
	if t.size += int64(n); err != nil && !errors.Is(err, io.EOF) {
		t.errRead = err
	}
	if _, errWrite := t.copies.Write(b[:n]); errWrite != nil {
		t.errWrite = errWrite
	}
	return n, cmp.Or(t.errWrite, err)
}

func (u *upload) readPart(body io.Writer, part io.Reader, instance *clinical.Instance) (item queue.Item, _ *refusal, _ error) {
	u.describer.Reset()
	digest, wantedStudy := sha256.New(), u.request.PathValue("study")
	t := &tap{source: io.LimitReader(part, maxInstance+1), copies: io.MultiWriter(body, digest, &u.describer)}
	var damage error
	*instance, damage = clinical.ReadInstance(t, vrOf)
	_ = copyAll(io.Discard, t) // the tap keeps the error
	item.Study, item.Instance = instance.Text(tagStudy), instance.Text(tagInstance)
	switch {
	case t.errWrite != nil:
		return item, nil, t.errWrite
	case t.size > maxInstance:
		return item, nil, tooLarge("an instance has at most 4 GiB")
	case t.errRead != nil:
		return item, nil, malformed("the instance was cut short")
	case damage != nil || !validUID.MatchString(item.Study) || !validUID.MatchString(item.Instance) || !validUID.MatchString(instance.Text(tagSeries)):
		return item, malformed("it is no whole DICOM file, with the UIDs of a study, a series and an instance"), nil
	case wantedStudy != "" && wantedStudy != item.Study:
		return item, unprocessable("it is of another study than the URL names"), nil
	}
	number, err := u.Authorities.numberOf([]identifier{{instance.Text(tagPatientID), []string{instance.Text(tagIssuer)}}})
	if err != nil {
		return item, refusalOf(err), nil
	}
	item.Patient = queue.Patient{Number: number, Born: birthDateOf(instance.Text(tagBirthDate))}
	about := u.describer.About()
	about.Title, about.Study, about.Series, about.Instance, about.Identifier = cmp.Or(about.Title, "Medical image"), item.Study, "", 0, ""
	if accession := instance.Text(tagAccession); !strings.Contains(accession, instance.Text(tagPatientID)) {
		about.Identifier = accession
	}
	item.Parts = []queue.Part{{Span: clinical.Span{Size: t.size}, Digest: digestOf(string(digest.Sum(nil))), About: about}}
	return item, nil, nil
}
