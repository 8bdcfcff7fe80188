using System.Text.RegularExpressions;
using FlowGuard.Tests.Outputs;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Commands;

public sealed class TutorialTests(OpenSearchServer openSearch)
{
    [Fact]
    public void Its_commands_print_what_it_shows_and_reach_the_SIEM()
    {
        using var folder = new ScratchFolder();
        Directory.CreateSymbolicLink(folder["samples"], Repository.File("samples"));
        Directory.CreateSymbolicLink(folder["deploy"], Repository.File("deploy"));

        // Without OpenSearch the alerts go to a plain receiver, and the commands that ask it something are left out.
        using var receiver = new WebhookReceiver();
        string siem = OpenSearchServer.IsInstalled ? openSearch.Address : receiver.Address;
        string output = "", page = File.ReadAllText(Repository.File("docs/tutorial.md")).ReplaceLineEndings("\n");

        foreach (Match block in Regex.Matches(page, "(?s)```(sh|text)\n(.*?)\n```"))
        {
            string text = block.Groups[2].Value;
            if (block.Groups[1].Value == "text")
            {
                Assert.All(text.Split('\n'), line => Assert.Contains(line.TrimEnd('.'), output ?? line));
                continue;
            }

            if (text.Contains("curl ") && !OpenSearchServer.IsInstalled)
            {
                output = null;
                continue;
            }

            // Only the ports differ.
            text = text.Replace("127.0.0.1:9200", siem).Replace("flowguard run", "flowguard run --http 0");
            if (text.Contains("--listen 2055"))
            {
                using var service = new RunningService(text.Replace("--listen 2055", "--listen 127.0.0.1:0").Split(' ').Skip(2)
                    .Select(word => word == "live-state" ? folder[word] : word));
                service.WaitUntil(() => service.Get("/").Text.Contains("<h1>Still learning"), pollMilliseconds: 200);
                service.Stop();
                continue;
            }

            CliResult result = Cli.Shell(folder, "set -e\n" + Regex.Replace(text, "(?<!/)flowguard ", "\"$F\" "));
            Assert.True(result.ExitCode == 0, $"{text}\n{result.Error}");
            output = result.Output + result.Error;
        }

        Assert.StartsWith("4 incidents", output);
        Assert.Equal(5, OpenSearchServer.IsInstalled
            ? (int)openSearch.Send(HttpMethod.Get, "flowguard-alerts/_count?q=event.kind:alert")["count"]
            : receiver.Accepted.Count(request => request.Body.Contains("\"kind\":\"alert\"")));
    }
}
