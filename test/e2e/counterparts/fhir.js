// Plays a hospital's system with other people's FHIR software. Usage: fhir.js publish|fetch URL TOKEN PATIENT FILE
import { readFileSync, writeFileSync } from "node:fs";
import { indexStructureDefinitionBundle, MedplumClient, validateResource } from "@medplum/core";
import { readJson } from "@medplum/definitions";
import * as kit from "fhir-kit-client";

const [action, url, token, patient, file] = process.argv.slice(2);
const client = new (kit.Client ?? kit.default)({ baseUrl: `${url}/fhir`, bearerToken: token });
for (const name of ["types", "resources"]) indexStructureDefinitionBundle(readJson(`fhir/r4/profiles-${name}.json`));

function valid(resource) {
  const issues = validateResource(JSON.parse(JSON.stringify(resource))); // it throws on an error
  if (issues.length > 0) throw new Error(JSON.stringify(issues));
  return resource;
}

async function refused(request) {
  const failure = await request.then(() => Promise.reject(new Error("it was served")), (error) => error);
  valid(failure.response.data);
}

function reference(identifier, attachment) {
  const type = { coding: [{ system: "http://loinc.org", code: "18842-5" }] };
  const subject = { identifier: { value: patient } };
  return { resourceType: "DocumentReference", status: "current", masterIdentifier: { value: identifier }, type, subject, content: [{ attachment }] };
}

async function publish() {
  const [data, contentType] = [readFileSync(file).toString("base64"), "application/pdf"];
  const draft = valid(await client.create({ resourceType: "DocumentReference", body: reference("draft", { contentType, title: "Draft", data: btoa("draft") }) }));
  const final = reference("final", { contentType, title: "Discharge letter", creation: "2020-02-03", url: "urn:uuid:1" });
  final.relatesTo = [{ code: "replaces", target: { reference: `DocumentReference/${draft.id}` } }];
  const entry = [
    { resource: final, request: { method: "POST", url: "DocumentReference" } },
    { fullUrl: "urn:uuid:1", resource: { resourceType: "Binary", contentType, data }, request: { method: "POST", url: "Binary" } },
  ];
  valid(await client.transaction({ body: { resourceType: "Bundle", type: "transaction", entry } }));
}

async function fetchLetter() {
  valid(await client.capabilityStatement());
  const { id } = valid(await client.search({ resourceType: "Patient", searchParams: { identifier: patient } })).entry[0].resource;
  valid(await client.read({ resourceType: "Patient", id }));
  valid(await client.search({ resourceType: "DocumentReference", searchParams: { patient: id } }));
  await refused(client.search({ resourceType: "DocumentReference", searchParams: { patient: id, setting: "cardiology" } }));
  const searchParams = { "patient.identifier": patient, status: "current", type: "http://loinc.org|18842-5" };
  const { entry } = valid(await client.search({ resourceType: "DocumentReference", searchParams, options: { postSearch: true } }));
  if (entry.length !== 1) throw new Error(`${entry.length} letters`);
  const found = valid(await client.read({ resourceType: "DocumentReference", id: entry[0].resource.id }));
  const binary = valid(await client.read({ resourceType: "Binary", id: found.id }));
  const raw = await new MedplumClient({ baseUrl: url, fhirUrlPath: "fhir", accessToken: token }).download(found.content[0].attachment.url);
  const bytes = Buffer.from(await raw.arrayBuffer());
  if (bytes.toString("base64") !== binary.data) throw new Error("the two clients got other bytes");
  writeFileSync(file, bytes);
}

await { publish, fetch: fetchLetter }[action]();
