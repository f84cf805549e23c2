// A provider's patients, by its own numbers for them.
import { nameOf } from "../names.js";
import { loader } from "../stage.js";
import { button, changed, form } from "../ui/controls.js";
import { empty, field, fill, h, heading, tamed, theirs } from "../ui/dom.js";
import { paged } from "../ui/paging.js";
import { search } from "../ui/search.js";
import { day } from "../ui/words.js";
import { makeOffer } from "./offer.js";
import { openPatient, place, stateTag } from "./place.js";
import { registration } from "./registration.js";

/** @import { Child, Screen } from "../page.js" */
/** @import { Contact } from "../types.js" */
/** @import { Visit } from "../visit.js" */

/** @type {(contact: Contact) => HTMLElement} */
function row(contact) {
  const { number, name, born } = contact;
  return h(
    "li.tight",
    h(
      "p",
      button("button.link", theirs(name || number), () => openPatient(number), `patient ${number}`),
    ),
    h("p.soft.small", "Number ", theirs(number), born && ` · born ${day(born)}`),
    h("div.row", stateTag(contact)),
  );
}

/** @type {(contacts: Contact[], query: string) => Child} */
function drawList(contacts, query) {
  if (contacts.length === 0) return empty("No patients yet", "Connect one, and hand them the link.");
  const found = search(contacts.toReversed(), query, ({ number, name, born }) => ({
    id: "",
    texts: [number, name, born],
  }));
  const [rows, turning] = paged(found);
  const reach = "This lists the patients of your last 100 links. Open anyone else by their number.";
  return found.length === 0
    ? empty("Nobody matches", reach)
    : [h("ul.list.card", rows.map(row)), turning, h("p.soft.small", reach)];
}

/** @type {(visit: Visit, own: string) => Promise<{registered: boolean, teams: string[], team: string, contacts: Contact[]}>} */
async function fetchDesk(visit, own) {
  const [registered, allTeams] = await Promise.all([
    visit.call("GET /api/registered", {}),
    visit.call("GET /api/teams", {}),
  ]);
  const teams = allTeams.filter(({ members }) => members.includes(own)).map(({ name }) => name);
  if (place.team && !teams.includes(place.team)) place.team = "";
  const { team } = place;
  return { registered, teams, team, contacts: registered ? await visit.call("GET /api/patients", { team }) : [] };
}

/** @type {(visit: Visit) => Screen} */
export function patientsScreen(visit) {
  const own = visit.who.session ? nameOf(visit.who.session.identity) : "";
  const desk = loader(() => fetchDesk(visit, own));
  const whose = h("select", { change: () => ((place.team = whose.value), changed()) });
  const choice = field("Patients of", whose);
  const query = h("input", {
    type: "search",
    required: true,
    autocomplete: "off",
    input: () => dispatchEvent(new Event("redraw")),
  });
  function connect() {
    makeOffer(visit, {}, (made) => {
      visit.offerMade = made;
      openPatient(made.contact.number);
    });
  }
  const finding = form(
    field("Name or number", query),
    h("button", "Open this number"),
    () => openPatient(query.value.trim()),
    button("button.primary", "Connect a patient…", connect),
  );
  const tools = h(
    "div.stack",
    { hidden: true },
    choice,
    finding,
    h("p", h("a", { href: "#/inbox" }, "All records shared with you")),
  );
  const lead = h("span");
  const registering = registration(visit);
  return {
    title: "Patients",
    top: [heading("Patients", lead), tools],
    load: desk.load,
    draw() {
      if (!desk.data) return undefined;
      const { registered, teams, team, contacts } = desk.data;
      tools.hidden = !registered;
      choice.hidden = teams.length === 0;
      if (whose.length !== teams.length + 1) {
        fill(
          whose,
          ["", ...teams].map((name) =>
            h("option", { value: name, selected: name === team }, tamed(visit.names.text(name || own))),
          ),
        );
      }
      fill(lead, "Patients see you as ", visit.names.who(team || own), ".");
      return registered ? drawList(contacts, query.value) : registering;
    },
  };
}
