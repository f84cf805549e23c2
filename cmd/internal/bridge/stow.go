package bridge

import (
	"bufio"
	"io"
	"mime/multipart"
	"net/http"
	"strings"

	"github.com/maskledger/maskledger/cmd/internal/bridge/queue"
	"github.com/maskledger/maskledger/cmd/internal/serving"
	"github.com/maskledger/maskledger/internal/clinical"
)

var errCutShort = malformed("the multipart body is damaged or cut short, so send it again")

// An upload is one request's instances. A run of them shares an item, since a disk takes twice as long over a file for each.
type upload struct {
	*Bridge
	request *http.Request
	caller  string

	parts   *multipart.Reader
	count   int
	current *arrival // nil once the request has ended

	stored, failed []clinical.Attributes
}

// store is STOW-RS. Each instance is kept whole, or not at all.
func (b *Bridge) store(w http.ResponseWriter, r *http.Request, caller string) error {
	header := r.Header.Get("Content-Type")
	if inner := parameterOf(header, "type"); !strings.HasPrefix(strings.ToLower(header), "multipart/related") || (inner != "" && !strings.EqualFold(inner, dicomType)) {
		return unsupported(`the bridge takes only multipart/related with the type "application/dicom"`)
	}
	body := bufio.NewReaderSize(serving.SteadyBody(w, r), 256<<10)
	u := &upload{Bridge: b, request: r, caller: caller, parts: multipart.NewReader(body, parameterOf(header, "boundary")), current: new(arrival)}
	defer b.courier.ended(u)
	err := u.next()
	for err == nil && u.current != nil {
		err = u.takeRun()
	}
	if err != nil {
		return err
	}
	status, result := http.StatusOK, clinical.Attributes{tagReferenced: attribute("SQ", u.stored...)}
	switch {
	case u.count == 0:
		return malformed("the request holds no instance")
	case len(u.failed) > 0:
		status, result[tagFailed] = map[bool]int{true: http.StatusConflict, false: http.StatusAccepted}[len(u.stored) == 0], attribute("SQ", u.failed...)
	}
	return answer(w, status, dicomJSON, result)
}

// next reads the next part's head, and judges the instance if that is all of it.
func (u *upload) next() error {
	part, err := u.parts.NextRawPart()
	switch {
	case err == io.EOF: // not errors.Is, since a body that is cut short gives one that is wrapped
		u.current = nil
		return nil
	case err != nil:
		return errCutShort
	case u.count == maxInstances:
		return tooLarge("a request has at most 50,000 instances")
	}
	u.count++
	a := u.current
	a.head.Reset()
	if _, err := a.head.ReadFrom(io.LimitReader(part, clinical.HeaderSize)); err != nil {
		return errCutShort
	}
	if a.rest = part; a.head.Len() == clinical.HeaderSize {
		return nil
	}
	return u.judge(a, io.Discard)
}

// continues reports whether the current instance is known to belong with those of an item.
func (u *upload) continues(item queue.Item) bool {
	a := u.current
	return a != nil && a.rest == nil && a.refused == nil && a.patient == item.Patient && a.instance.Text(tagStudy) == item.Study
}

// add writes an instance to an item's body, and makes it the item's last part.
func (u *upload) add(a *arrival, item *queue.Item, body io.Writer) error {
	_, err := body.Write(a.head.Bytes())
	if err == nil && a.rest != nil {
		err = u.judge(a, body)
	}
	if len(item.Parts) > 0 {
		last := item.Parts[len(item.Parts)-1]
		a.part.Offset = last.Offset + last.Size
	}
	item.Study, item.Patient, item.Parts = a.instance.Text(tagStudy), a.patient, append(item.Parts, a.part)
	return err
}

// takeRun returns only the errors that end the request.
func (u *upload) takeRun() error {
	var outcomes []clinical.Attributes
	var errBody error
	err := u.take(u.request.Context(), "dicomweb", u.caller, func(body io.Writer) (item queue.Item, refused *refusal, _ error) {
		for errBody == nil && (len(item.Parts) == 0 || (refused == nil && u.continues(item))) {
			a := u.current
			if errBody = u.add(a, &item, body); errBody == nil {
				outcomes = append(outcomes, clinical.Attributes{tagReferencedClass: attribute("UI", a.instance.Text(tagClass)), tagReferencedInstance: attribute("UI", a.part.Instance)})
				refused = a.refused
				errBody = u.next()
			}
		}
		if errBody != nil { // which the sender must hear of, whatever was wrong with an instance
			return item, nil, errBody
		}
		return item, refused, nil
	})
	if err == nil {
		u.stored = append(u.stored, outcomes...)
		return nil
	}
	refused := refusalOf(err)
	if errBody != nil || refused.passing() { // since some senders take 202 for success
		return refused
	}
	u.Log.Warn("instances were refused", "caller", u.caller, "count", len(outcomes), "cause", refused.cause)
	const cannotUnderstand, processingFailure = 0xc000, 0x0110
	for _, outcome := range outcomes {
		outcome[tagReason] = attribute("US", map[bool]int{true: cannotUnderstand, false: processingFailure}[refused.status == http.StatusBadRequest])
		outcome[tagComment] = attribute("LO", refused.cause)
	}
	u.failed = append(u.failed, outcomes...)
	return nil
}
