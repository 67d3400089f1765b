import type { BrowserContextOptions, Page } from "@playwright/test";

import type { Attributes } from "./attributes.ts";
import type { Federation } from "./federation.ts";
import { API_TOKEN, test as base, researcher } from "./fixtures.ts";
import { open, signIn, submit, unfold } from "./pages.ts";
import type { Mail } from "./smtp.ts";

export const SERVICE_URL = "https://storage.example/";

interface Arrival extends BrowserContextOptions {
  name?: string;
  attributes?: Attributes;
}

let teams = 0;

/** A VO and people that belong to one test alone, so that many tests can share a federation. */
export class Team {
  readonly id = `team${++teams}`;
  readonly name = `Lab ${teams}`;
  readonly path = `/vo/${this.id}`;

  constructor(
    private readonly federation: Federation,
    private readonly newPerson: (options?: BrowserContextOptions) => Promise<Page>,
  ) {}

  /** Also their mail address. */
  eppn(who: string): string {
    return `${who}.${this.id}@ex.com`;
  }

  /** A hidden VO, run by mina, with the groups Ocean and Air. `settings` is TOML, and `ocean` that group's members. */
  async found(settings = "", ocean: string[] = []): Promise<void> {
    const toml = `
      [[vo]]
      id = "${this.id}"
      name = "${this.name}"
      service_url = "${SERVICE_URL}"
      admins = ["${this.eppn("mina")}"]
      api_token_file = "team-token"
      ${settings}
      group = [
        { namespace = "ocean", name = "Ocean", members = ${JSON.stringify(ocean.map((who) => this.eppn(who)))} },
        { namespace = "air", name = "Air" },
      ]`;
    await this.federation.hub.apply(toml, { "team-token": API_TOKEN + this.id });
  }

  /** Gives someone an account at the home IdP, and returns its user name. */
  async enrol(who: string, { name = who, attributes }: Arrival = {}): Promise<string> {
    const username = `${who}.${this.id}`;
    await this.federation.idp.addUsers(researcher(username, name, attributes));
    return username;
  }

  /** Opens `path` in a browser of their own, and signs in. */
  async arrives(who: string, path = "/", { name, attributes, ...browser }: Arrival = {}): Promise<Page> {
    const username = await this.enrol(who, { name, attributes });
    return signIn(await this.newPerson(browser), this.federation, username, path);
  }

  /** mina, on one of the VO's pages. */
  admin(tab = ""): Promise<Page> {
    return this.arrives("mina", this.path + tab);
  }

  async operator(path = "/"): Promise<Page> {
    await this.federation.hub.apply(`operators = ["${this.eppn("root")}"]`);
    return this.arrives("root", path);
  }

  open(page: Page, tab: string): Promise<void> {
    return open(page, this.federation, this.path + tab);
  }

  /** Ticks someone in a list of members, and opens one of the forms below it. */
  async select(admin: Page, who: string, group: string, form: string): Promise<void> {
    await this.open(admin, `/members?group=${group}`);
    await admin.getByRole("checkbox", { name: this.eppn(who) }).check();
    await unfold(admin, form);
  }

  /** From Ocean or Air, or else from the VO. */
  async remove(admin: Page, who: string, group = ""): Promise<void> {
    await this.select(admin, who, group.toLowerCase(), "Remove…");
    await submit(admin, `Remove from ${group || this.name}`);
  }

  mailTo(who: string, subject: string): Promise<Mail> {
    return this.federation.smtp.waitForMail(this.eppn(who), (mail) => mail.subject.includes(subject));
  }

  /** The path that a mail leads to. */
  linkIn(mail: Mail): string {
    const { url } = this.federation.hub;
    return mail.text.split("\n").find((line) => line.startsWith(url))?.slice(url.length) ?? "no link in the mail";
  }

  query(who: string, token = API_TOKEN + this.id): Promise<Response> {
    const body = new URLSearchParams({ eppn: this.eppn(who), entity: this.id, api_secret: token });
    return fetch(`${this.federation.hub.url}/service/user/attribute`, { method: "POST", body });
  }

  /** What a service is told of someone. */
  async released(who: string, attribute = "isMemberOf"): Promise<string[]> {
    const response = await this.query(who);
    if (!response.ok && response.status !== 404) throw new Error(`the query failed: ${await response.text()}`);
    const { data } = (await response.json()) as { data?: { name: string; attribute_value: string[] }[] };
    return data?.find(({ name }) => name === attribute)?.attribute_value ?? [];
  }
}

export const test = base.extend<{ team: Team }>({
  team: ({ federation, newPerson }, use) => use(new Team(federation, newPerson)),
});
