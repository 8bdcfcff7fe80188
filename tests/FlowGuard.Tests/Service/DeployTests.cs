using System.Diagnostics;
using System.Text.RegularExpressions;

namespace FlowGuard.Tests.Service;

public sealed class DeployTests
{
    [Fact]
    public void The_systemd_unit_passes_verification()
    {
        using var folder = new ScratchFolder();
        string unit = File.ReadAllText(Repository.File("deploy/flowguard.service"));
        ProcessStartInfo start = Cli.StartInfo(
            "verify", folder.Write("flowguard.service", unit.Replace("/opt/flowguard/flowguard", Cli.Program)));
        start.FileName = SystemTool.Find("systemd-analyze");

        CliResult result = Cli.Run(start);
        Assert.DoesNotContain("flowguard.service", result.Error);
        Assert.Equal(0, result.ExitCode);
    }

    [Fact]
    public void Each_image_that_compose_pulls_has_a_version()
    {
        MatchCollection images = Regex.Matches(File.ReadAllText(Repository.File("deploy/compose.yaml")), @"image: (\S+)");
        Assert.NotEmpty(images);
        Assert.All(images, image => Assert.Matches(@":v?\d+\.\d+\.\d+$", image.Groups[1].Value));
    }

    [Fact]
    public void The_settings_and_flags_in_the_deployment_files_exist()
    {
        using var folder = new ScratchFolder();
        string all = string.Concat(Directory.GetFiles(Repository.File("deploy")).Select(File.ReadAllText));
        MatchCollection maps = Regex.Matches(all, @"(?s)appsettings.json: \|(.*?)---");
        Assert.NotEmpty(maps);
        foreach (Match map in maps)
        {
            ProcessStartInfo start = Cli.StartInfo("config", "--config", folder.Write("map.json", map.Groups[1].Value));
            foreach (Match variable in Regex.Matches(all, @"(FLOWGUARD__\w+)=(\S+)"))
                start.Environment[variable.Groups[1].Value] = variable.Groups[2].Value;
            Assert.Contains("\"StateTopic\": \"flowguard-state\"", Cli.Run(start).Output);
        }

        string help = Cli.Succeed("run", "--help").Output;
        Assert.All(
            Regex.Matches(all, @"\brun[ ,].*").SelectMany(line => Regex.Matches(line.Value, @"--[\w-]+")),
            flag => Assert.Contains($"{flag} ", help));
    }
}
