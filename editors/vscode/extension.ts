import { type ExtensionContext, workspace } from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

let client: LanguageClient | undefined;

async function start(): Promise<void> {
  await deactivate();
  const settings = workspace.getConfiguration("spelguard");
  const schema = settings.get("schema", "");
  const args = ["lsp", ...(schema ? [`--schema=${schema}`] : []), "--", ...settings.get<string[]>("policy", [])];
  // By name, since TOML is a language only with another extension.
  const documentSelector = [{ scheme: "file", pattern: "**/*.{rs,toml,properties}" }];
  client = new LanguageClient(
    "spelguard",
    { command: settings.get("command", "spelguard"), args },
    { documentSelector },
  );
  await client.start();
}

export async function activate(context: ExtensionContext): Promise<void> {
  context.subscriptions.push(
    workspace.onDidChangeConfiguration((it) => it.affectsConfiguration("spelguard") && start()),
  );
  await start();
}

export async function deactivate(): Promise<void> {
  if (client?.isRunning()) await client.stop();
}
