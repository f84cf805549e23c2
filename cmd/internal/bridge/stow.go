package bridge

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"io"
	"mime/multipart"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/suyashkumar/dicom/pkg/tag"

	"github.com/maskledger/maskledger/cmd/internal/bridge/queue"
	"github.com/maskledger/maskledger/cmd/internal/serving"
	"github.com/maskledger/maskledger/internal/clinical"
)

const (
	dicomType, dicomJSON = "application/dicom", "application/dicom+json"

	maxInstance = 4 << 30
	maxParts    = maxMembers
)

const (
	tagClass, tagInstance, tagStudy, tagSeries                = "00080016", "00080018", "0020000D", "0020000E"
	tagPatientName, tagPatientID, tagIssuer, tagBirthDate     = "00100010", "00100020", "00100021", "00100030"
	tagDate, tagAccession, tagModality, tagModalities         = "00080020", "00080050", "00080060", "00080061"
	tagDescription, tagRetrieveURL, tagPixels                 = "00081030", "00081190", "7FE00010"
	tagFailed, tagReferenced, tagReason, tagComment           = "00081198", "00081199", "00081197", "00000902"
	tagReferencedClass, tagReferencedInstance, tagSeriesCount = "00081150", "00081155", "00201209"
)

func (b *Bridge) mountDICOMweb(mux *http.ServeMux) {
	fail := func(w http.ResponseWriter, refused *refusal) { http.Error(w, refused.Error(), refused.status) }
	handle := func(pattern string, needs right, serve route) {
		mux.Handle(pattern, b.guarded("dicomweb", needs, fail, serve))
	}
	const studies = "/dicomweb/studies"
	const study, series, instance = studies + "/{study}", studies + "/{study}/series/{series}", studies + "/{study}/series/{series}/instances/{instance}"
	handle("POST "+studies, toSend, b.store)
	handle("POST "+study, toSend, b.store)
	handle("GET "+studies, toRead, b.findStudies)
	handle("GET "+study+"/series", toRead, b.findSeries)
	handle("GET "+study+"/instances", toRead, b.findInstances)
	handle("GET "+series+"/instances", toRead, b.findInstances)
	for _, level := range []string{study, series, instance} {
		handle("GET "+level, toRead, b.retrieve)
		handle("GET "+level+"/metadata", toRead, b.metadata)
	}
	handle("GET "+instance+"/frames/{frames}", toRead, b.frames)
	handle("GET "+instance+"/bulk/{tag}", toRead, b.bulk)
}

// vrOf is DICOM's dictionary.
func vrOf(group, element uint16) string {
	info, err := tag.Find(tag.Tag{Group: group, Element: element})
	switch {
	case err != nil || len(info.VRs[0]) != len("UN"):
		return "UN"
	case slices.Contains(info.VRs, "OW"):
		return "OW"
	case slices.Contains(info.VRs, "US") && slices.Contains(info.VRs, "SS"):
		return "US or SS"
	}
	return info.VRs[0]
}

// parameterOf reads a media type's, which senders often leave unquoted where they must not.
func parameterOf(header, name string) string {
	for part := range strings.SplitSeq(header, ";") {
		if key, value, _ := strings.Cut(part, "="); strings.EqualFold(strings.TrimSpace(key), name) {
			return strings.Trim(value, `" `)
		}
	}
	return ""
}

func attribute[Value any](vr string, values ...Value) clinical.Attribute {
	a := clinical.Attribute{VR: vr}
	for _, value := range values {
		if text, isText := any(value).(string); !isText || text != "" {
			a.Value = append(a.Value, value)
		}
	}
	return a
}

// store is STOW-RS. Each instance is kept whole, or not at all.
func (b *Bridge) store(w http.ResponseWriter, r *http.Request, caller string) error {
	header := r.Header.Get("Content-Type")
	if inner := parameterOf(header, "type"); !strings.HasPrefix(strings.ToLower(header), "multipart/related") || (inner != "" && !strings.EqualFold(inner, dicomType)) {
		return unsupported(`the bridge takes only multipart/related with the type "application/dicom"`)
	}
	var stored, failed []clinical.Attributes
	parts := multipart.NewReader(serving.SteadyBody(w, r), parameterOf(header, "boundary"))
	for {
		part, err := parts.NextRawPart()
		if err == io.EOF { //nolint:errorlint // a body that is cut short gives one that is wrapped
			break
		}
		if err != nil {
			return malformed("the multipart body is damaged or cut short, so send it again")
		}
		if len(stored)+len(failed) == maxParts {
			return tooLarge("a request has at most 50,000 instances")
		}
		var instance clinical.Instance
		err = b.take(r.Context(), "dicomweb", caller, func(body io.Writer) (queue.Item, *refusal, error) {
			return b.readPart(body, part, r.PathValue("study"), &instance)
		})
		outcome := clinical.Attributes{tagReferencedClass: attribute("UI", instance.Text(tagClass)), tagReferencedInstance: attribute("UI", instance.Text(tagInstance))}
		if err == nil {
			stored = append(stored, outcome)
			continue
		}
		refused := refusalOf(err)
		if refused.passing() || refused.status == http.StatusRequestEntityTooLarge { // since some senders take 202 for success
			return refused
		}
		b.Log.Warn("an instance was refused", "caller", caller, "cause", refused.cause)
		const cannotUnderstand, processingFailure = 0xc000, 0x0110
		outcome[tagReason] = attribute("US", map[bool]int{true: cannotUnderstand, false: processingFailure}[refused.status == http.StatusBadRequest])
		outcome[tagComment], failed = attribute("LO", refused.cause), append(failed, outcome)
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

func (b *Bridge) readPart(body io.Writer, part io.Reader, wantedStudy string, instance *clinical.Instance) (item queue.Item, _ *refusal, _ error) {
	var describer clinical.Describer
	digest := sha256.New()
	t := &tap{source: io.LimitReader(part, maxInstance+1), copies: io.MultiWriter(body, digest, &describer)}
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
	number, err := b.Authorities.numberOf([]identifier{{instance.Text(tagPatientID), []string{instance.Text(tagIssuer)}}})
	if err != nil {
		return item, refusalOf(err), nil
	}
	item.Patient = queue.Patient{Number: number, Born: birthDateOf(instance.Text(tagBirthDate))}
	about := describer.About()
	about.Title, about.Study, about.Series, about.Instance, about.Identifier = cmp.Or(about.Title, "Medical image"), item.Study, "", 0, ""
	if accession := instance.Text(tagAccession); !strings.Contains(accession, instance.Text(tagPatientID)) {
		about.Identifier = accession
	}
	item.Parts = []queue.Part{{Span: clinical.Span{Size: t.size}, Digest: digestOf(string(digest.Sum(nil))), About: about}}
	return item, nil, nil
}
